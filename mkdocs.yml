site_name: Motiflet Transforms
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: "*.py"
theme:
  name: readthedocs
  highlightjs: false
validation:
  links:
    not_found: info # Some lead into the source. tests/test_docs.py checks them all.
markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_source: false
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
nav:
  - index.md
  - Start: [tutorial.md, concepts.md]
  - Use: [cycles.md, batch.md, streaming.md, changes.md, odd.md, live.md, events.md, input.md, kafka.md, reports.md, deployment.md]
  - How it works: [method.md, search.md, exact.md, departures.md]
  - Benchmarks:
      - benchmarks.md
      - benchmarks/cycles.md
      - benchmarks/changes.md
      - benchmarks/odd.md
      - benchmarks/motifs.md
      - benchmarks/search.md
      - benchmarks/stream.md
      - benchmarks/live.md
  - reference.md
  - layout.md
