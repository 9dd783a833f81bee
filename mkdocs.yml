site_name: hmc
docs_dir: .
site_dir: ../hmc-site
strict: true
exclude_docs: |
  /*
  !/README.md
  !/CONTRIBUTING.md
  !/docs/
  !/examples/
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
theme: {name: material, font: false, features: [content.code.copy, navigation.sections]}
markdown_extensions: [tables, pymdownx.superfences]
plugins:
  - search
  - same-dir
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            merge_init_into_class: false
            show_bases: false
            show_source: false
            filters: ["!^_"]
nav:
  - README.md
  - Get started: [docs/install.md, docs/files.md]
  - Make replicas: [docs/generate.md, docs/samplers.md, docs/plots.md]
  - Get errors: [docs/evaluate.md, docs/predict.md, docs/events.md]
  - Add new data: [docs/data.md, docs/xfitter.md, docs/update.md, docs/reweight.md]
  - Combine and reduce: [docs/combine.md, docs/algebra.md]
  - Keep your own code: [docs/lhapdf.md, docs/mcgen.md, docs/hmc-files.md, docs/cpp.md, docs/cluster.md]
  - Look up: [docs/reference.md, docs/performance.md]
  - Contribute: [CONTRIBUTING.md, docs/architecture.md]
