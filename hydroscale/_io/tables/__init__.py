"""Tables, vector layers and text as people save them, with messages that name the row or feature at fault."""
