site_name: cavity-rom
site_description: Reduced-order models of incompressible flow on FEniCSx, from mesh to prediction
# With no fonts or scripts from elsewhere, site/ reads offline, straight from the disk.
use_directory_urls: false

nav:
  - index.md
  - install.md
  - Tutorials:
      - tutorial.md
      - own-flow.md
      - heat-and-3d.md
  - How to:
      - choosing.md
      - troubleshooting.md
      - stabilization.md
      - study.md
      - importing.md
      - analyses.md
      - report.md
      - export.md
      - clusters.md
  - Reference:
      - case.md
      - meshes.md
      - commands.md
      - api.md
      - formats.md
      - glossary.md
  - Background:
      - method.md
      - accuracy.md
      - speed.md
      - architecture.md
  - contributing.md

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [scripts/manual_docstrings.py]
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

validation:
  absolute_links: warn
  anchors: warn
  unrecognized_links: warn
