"""The functions that join files, studies and views. The commands are thin calls of these."""
