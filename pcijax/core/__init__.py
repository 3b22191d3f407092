"""The one problem type, its graphs and its scorer. Nothing here knows of any method."""
