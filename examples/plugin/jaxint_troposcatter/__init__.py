"""An example plugin for jaxint: interference by tropospheric scatter."""
