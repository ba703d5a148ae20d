schema_version: 1

context:
  version: "0.3.0"

package:
  name: ibmcpp
  version: ${{ version }}

source:
  path: ..

build:
  number: 0
  skip:
    - win
    - match(python, "<3.11")
  script: ${{ PYTHON }} -m pip install . -vv --no-deps --no-build-isolation

requirements:
  build:
    - if: build_platform != target_platform
      then:
        - python
        - cross-python_${{ target_platform }}
        - pybind11
    - ${{ compiler('cxx') }}
    - ${{ stdlib('c') }}
    - cmake >=3.20
    - ninja
  host:
    - python
    - pip
    - scikit-build-core >=0.11
    - pybind11 >=2.13
    - if: linux
      then: libgomp
    - if: osx
      then: llvm-openmp
  run:
    - python
    - numpy >=1.26
    - scipy >=1.11.1
    - highspy >=1.15.1
    - rich >=13
    - threadpoolctl >=3.5
    - filelock >=3.15
    - loky >=3.4
    - charset-normalizer >=3.3
    - xopen >=2.0.2
    - openpyxl >=3.1
    - python-calamine >=0.6.1
    - jinja2 >=3.1

tests:
  - python:
      imports:
        - ibmcpp
        - ibmcpp._core
        - ibmcpp.checker
      pip_check: true
  - script:
      - ibmcpp verify
      - ibmcpp solve tai9a --certificate tai9a.proof
      - ibmcpp check tai9a.proof tai9a
      - ibmcpp solve tai12a --method semidefinite --check
      - ibmcpp template plant plant.xlsx
      - ibmcpp solve plant.xlsx --check --report plan.html

about:
  license: MIT
  license_file: LICENSE
  summary: Checkable optimality proofs for quadratic assignment problems and integer programs
