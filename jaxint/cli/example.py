def example(name: str | None = None, /) -> None:
    """List the embedded examples, or print one to start from.

    Parameters
    ----------
    name
        The example to print.
    """
    from jaxint.files.examples import example_text, example_texts

    if name is not None:
        print(example_text(name), end="")
        return
    texts = example_texts()
    for example_name, text in texts.items():
        print(f"{example_name:{max(map(len, texts))}}  {text.splitlines()[0].removeprefix('# ')}")
