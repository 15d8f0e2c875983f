# The same packages as make installs. From the project's root:
#   conda env create --file envs/conda.yaml && conda activate mroscar && pip install --no-deps .
name: mroscar
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
