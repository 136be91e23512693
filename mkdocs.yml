site_name: energyproc
theme:
  name: material
  font: false
  features: [content.code.copy]
nav:
  - Home: index.md
  - Buyers:
      - From your files to a signature: tender.md
      - Reports: reports.md
      - From signature to last invoice: year.md
      - The site: site.md
      - Files and calendars: files.md
      - Scenarios: scenarios.md
      - Command line: cli.md
  - Developers:
      - Tutorial: tutorial.md
      - Components: components.md
      - Deciding over time: over-time.md
      - Recipes: recipes.md
      - Solving: solving.md
      - Hours and cells: intervals.md
      - Studies: studies.md
      - Reference: reference.md
      - Limits: limits.md
  - Plugin authors:
      - Plugins: plugins.md
      - Testing: testing.md
  - Maintainers:
      - Architecture: architecture.md
      - Method and speed: method.md
      - Mathematics: mathematics.md
      - The paper's findings: paper.md
  - Glossary: glossary.md
  - Upgrading: upgrading.md
markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [.ci/exports.py]
            filters: ["!^_"]
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            show_source: false
            show_bases: false
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
              returns_multiple_items: false
