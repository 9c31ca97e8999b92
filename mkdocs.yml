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
  - Read these first: [choosing.md, scenarios.md, commands.md, verdicts.md]
  - Models: [vsat-uplink.md, coordination.md, beams.md, location-grid.md, rain-cir.md, ngso-downlink.md, long-run.md, pfd-masks.md, examination.md, ngso-sharing.md, fixed-link.md, link-degradation.md]
  - Studies: [python.md, optimisation.md, uncertainty.md, sweeps.md, reports.md]
  - Inputs: [antennas.md, tables.md, input-files.md]
  - Reference: [keys.md, api.md, validation.md, performance.md, plugins.md, architecture.md]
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
