def devices() -> None:
    """Show what JAX will run on."""
    import jax

    print(f"JAX {jax.__version__} runs on: {jax.default_backend()}")
    for device in jax.devices():
        memory_bytes = (device.memory_stats() or {}).get("bytes_limit")
        memory = f", {memory_bytes / 2**30:.1f} GiB" if memory_bytes else ""
        print(f"  {device.id}: {device.device_kind}{memory}")
    if jax.default_backend() == "cpu":
        print(
            'For an NVIDIA GPU, install the "cuda" extra from the checkout: pip install ".[cuda]"'
        )
