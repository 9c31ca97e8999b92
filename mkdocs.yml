site_name: jaxint
theme: readthedocs
use_directory_urls: false
hooks:
  - tools/mkdocs_hooks.py
validation:
  omitted_files: info
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - choosing.md
  - Inputs: [scenarios.md, antennas.md, input-files.md, tables.md]
  - Models: [vsat-uplink.md, coordination.md, location-grid.md, rain-cir.md, ngso-downlink.md, pfd-masks.md, long-run.md, fixed-link.md, link-degradation.md]
  - Studies: [commands.md, python.md, optimisation.md, sweeps.md, reports.md]
  - Reference: [api.md, validation.md, performance.md, plugins.md, architecture.md]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_options:
              warn_missing_types: false
            extensions: ["tools/mkdocs_hooks.py:RecordArguments"]
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
