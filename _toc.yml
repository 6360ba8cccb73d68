format: jb-book
root: book/index
parts:
  - caption: Failure times
    chapters:
      - file: notebooks/screening
        title: "Screening (paper: Myhre and Saunders)"
      - file: notebooks/accelerated-life
        title: Accelerated life tests
      - file: notebooks/qualification
        title: Qualification
  - caption: Degradation
    chapters:
      - file: book/primer
      - file: notebooks/linear-wiener
        title: "Linear Wiener (paper: Cheng and Peng)"
      - file: notebooks/curved-paths
        title: Curved paths
      - file: notebooks/your-data
        title: Your data
      - file: notebooks/accelerated-tests
        title: Destructive tests
  - caption: Planning
    chapters:
      - file: notebooks/burn-in
        title: "Burn-in (paper: Morita et al.)"
      - file: notebooks/constant-stress
        title: Constant-stress
      - file: notebooks/step-stress
        title: "Step-stress (paper: He, Yue and He)"
      - file: notebooks/marker
        title: "Marker (paper: Shemehsavar and Amini)"
  - caption: Evidence
    chapters:
      - file: book/forecasts
      - file: book/ledger
      - file: notebooks/coverage
        title: Coverage of the intervals
      - file: book/few-failures
      - file: book/promises
      - file: book/speed
  - caption: Manual
    chapters:
      - file: book/install
      - file: book/reports
      - file: book/rerun
      - file: book/files
      - file: book/lifetimes
      - file: book/studies
      - file: book/idemo
      - file: book/teaching
      - file: book/contributing
  - caption: Reference
    chapters:
      - file: book/glossary
      - file: book/notation
      - file: book/api/index
        sections:
          - file: book/api/data
          - file: book/api/paths
          - file: book/api/lifetimes
          - file: book/api/accelerated
          - file: book/api/groups
          - file: book/api/decisions
          - file: book/api/models
          - file: book/api/inference
          - file: book/api/plots
          - file: book/api/chapters
      - file: book/data
      - file: book/bibliography
