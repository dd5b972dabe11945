"""What is fitted to modes and to sites, and how their values are looked at."""
