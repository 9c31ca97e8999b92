"""`jaxint bench`: how fast, and how right, each model is on this device."""
