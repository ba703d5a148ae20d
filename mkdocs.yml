site_name: ibmcpp
site_dir: build/site
strict: true
use_directory_urls: false
theme: {name: readthedocs, highlightjs: false}
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            show_root_heading: true
            show_source: false
            show_bases: false
            inherited_members: true
            filters: ["!^_"]
nav:
  - index.md
  - install.md
  - Your job:
      - tutorial.md
      - seating.md
      - hosts.md
      - tables.md
      - questions.md
      - molecules.md
      - integer-programs.md
      - sensitivity.md
      - long-runs.md
  - Stating a problem:
      - workbook.md
      - sizes-and-rules.md
      - general-costs.md
      - formats.md
      - numbers.md
  - Reference:
      - cli.md
      - python.md
      - api.md
      - glossary.md
  - The methods:
      - method.md
      - tree.md
      - heuristic.md
      - benchmarks.md
      - data.md
      - architecture.md
  - The proofs:
      - proofs.md
      - proofs-tree.md
      - proofs-rows.md
      - proofs-basis.md
      - proofs-surrogate.md
      - vipr.md
