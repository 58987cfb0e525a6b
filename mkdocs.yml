site_name: symcold
site_dir: build/site
use_directory_urls: false
exclude_docs: "*.py"
extra_css: [site.css]
hooks: [docs/site_hooks.py]

nav:
  - Home: index.md
  - Tutorials:
      - tutorial.md
      - tutorial-proof.md
  - How to:
      - problems.md
      - deriving.md
      - verifying.md
      - checking.md
      - extending.md
      - chains.md
      - fitting.md
      - logs.md
      - figures.md
      - latex.md
  - Explanation:
      - model.md
      - optimiser.md
      - The audit of the paper: audit.md
      - performance.md
      - architecture.md
  - Reference:
      - interface.md
      - command-line.md
      - file-formats.md
      - formulas.md

validation:
  omitted_files: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            docstring_section_style: list
            heading_level: 3
            members_order: source
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.arithmatex: { generic: true }
