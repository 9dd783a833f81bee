# Defines hmc::hmc, the header-only C++ library, and hmc::c, the library behind <hmc/replicas.h>.
# Fortran programs link to the second, and add hmc_FORTRAN_SOURCE to their sources.
get_filename_component(hmc_ROOT_DIR "${CMAKE_CURRENT_LIST_DIR}/.." ABSOLUTE)
set(hmc_INCLUDE_DIR "${hmc_ROOT_DIR}/include")
set(hmc_FORTRAN_SOURCE "${hmc_ROOT_DIR}/share/hmc_replicas.f90")
if(NOT TARGET hmc::hmc)
  add_library(hmc::hmc INTERFACE IMPORTED)
  set_target_properties(hmc::hmc PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "${hmc_INCLUDE_DIR}"
    INTERFACE_COMPILE_FEATURES cxx_std_17)
  add_library(hmc::c SHARED IMPORTED)
  set_target_properties(hmc::c PROPERTIES
    IMPORTED_LOCATION "${hmc_ROOT_DIR}/lib/libhmc${CMAKE_SHARED_LIBRARY_SUFFIX}"
    INTERFACE_INCLUDE_DIRECTORIES "${hmc_INCLUDE_DIR}")
endif()
