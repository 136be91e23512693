site_name: energyproc
theme:
  name: material
  font: false
  features: [content.code.copy]
nav:
  - Tutorial: index.md
  - Buyers:
      - Command line: cli.md
      - Files and calendars: files.md
      - The site: site.md
      - Reports: reports.md
      - From tender to last invoice: year.md
      - Scenarios: scenarios.md
  - Developers:
      - Components: components.md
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
