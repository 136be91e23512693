site_name: energyproc
theme:
  name: material
  font: false
  features: [content.code.copy]
nav:
  - Tutorial: index.md
  - Guides:
      - Components: components.md
      - Hours and cells: intervals.md
      - Files and calendars: files.md
      - Scenarios: scenarios.md
      - Through the year: year.md
      - Studies: studies.md
      - Reports: reports.md
      - Command line: cli.md
      - Plugins: plugins.md
  - Background:
      - Mathematics: mathematics.md
      - Method and speed: method.md
      - The paper's findings: paper.md
      - Architecture: architecture.md
  - Reference: reference.md
  - Limits: limits.md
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
            inherited_members: [components, evaluate, rules, violations]
            heading_level: 3
            show_source: false
            show_bases: false
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
