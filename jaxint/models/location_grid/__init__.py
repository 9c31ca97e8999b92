"""What coarse terminal locations cost (Report ITU-R S.2362)."""
