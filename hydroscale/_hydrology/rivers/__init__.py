"""What `route`, `export` and `snap` share: a store read back as rivers, with their channels and runoff."""
