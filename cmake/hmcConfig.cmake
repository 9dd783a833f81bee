# Defines hmc::hmc, the header-only library in <hmc/hmc.hpp>.
if(NOT TARGET hmc::hmc)
  get_filename_component(hmc_INCLUDE_DIR "${CMAKE_CURRENT_LIST_DIR}/../include" ABSOLUTE)
  add_library(hmc::hmc INTERFACE IMPORTED)
  set_target_properties(hmc::hmc PROPERTIES
    INTERFACE_INCLUDE_DIRECTORIES "${hmc_INCLUDE_DIR}"
    INTERFACE_COMPILE_FEATURES cxx_std_17)
endif()
