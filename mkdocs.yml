site_name: tsfast
theme: readthedocs
exclude_docs: tools/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
nav:
  - index.md
  - Tutorials:
      - tutorial.md
      - columns.md
      - holidays.md
      - chaos.md
      - causality.md
      - bars.md
  - How-to guides:
      - installing.md
      - upgrading.md
      - switching.md
      - adapters.md
      - choosing.md
      - panels.md
      - intermittent.md
      - totals.md
      - nightly.md
      - components.md
      - anomalies.md
      - turns.md
  - Methods:
      - auto.md
      - regression.md
      - distributions.md
      - bayesian.md
      - methods.md
  - Measurements:
      - accuracy.md
      - speed.md
      - papers.md
  - Reference:
      - api.md
      - api-compat.md
      - reference.md
      - command.md
      - reading.md
      - calendars.md
      - prophet.md
      - pyedm.md
      - glossary.md
  - Development:
      - architecture.md
      - format.md
      - regressions.md
