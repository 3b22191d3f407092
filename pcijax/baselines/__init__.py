"""The methods that the paper compares with. None of them gets our repair or polish."""
