# FEniCSx from conda-forge. scripts/setup installs this by itself where no other route applies,
# and then adds the rest with pip. To keep it among your own conda environments instead:
#   conda env create -f environment.yml && conda activate cavity-rom && make demo
name: cavity-rom
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - fenics-dolfinx>=0.10,<0.12
  - petsc=*=real*
  - petsc4py
  - slepc4py
  - mpich
  - libblas=*=*openblas  # the solver may otherwise choose BLIS, with the reference LAPACK
  - c-compiler
  - adios2=*=mpi*  # PyPI's would clash with the one that DOLFINx is linked against
  - h5py
  - numba
  - scipy
  - pip
