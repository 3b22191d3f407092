"""What files are made of, whatever they hold: folders, archives, XML and Office packages."""
