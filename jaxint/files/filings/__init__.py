"""The XML that is filed under ITU-R S.1503: pfd masks and operating parameters."""
