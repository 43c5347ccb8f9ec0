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
  - Learn:
      - tutorial.md
      - columns.md
      - holidays.md
      - components.md
      - anomalies.md
      - chaos.md
      - causality.md
      - bars.md
      - choosing.md
      - glossary.md
  - Use:
      - installing.md
      - command.md
      - reading.md
      - calendars.md
      - distributions.md
      - panels.md
      - nightly.md
      - totals.md
      - turns.md
      - saving.md
      - adapters.md
      - prophet.md
      - pyedm.md
  - Look up:
      - reference.md
      - api.md
      - api-compat.md
      - upgrading.md
      - format.md
      - auto.md
      - regression.md
      - methods.md
      - bayesian.md
  - Evidence:
      - accuracy.md
      - speed.md
      - papers.md
  - Develop:
      - architecture.md
      - regressions.md
