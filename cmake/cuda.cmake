# The CUDA module. It links neither GSL nor the library, and its absence is no error.
if(NOT CMAKE_CUDA_COMPILER AND NOT DEFINED ENV{CUDACXX})
  find_program(EVS_NVCC nvcc PATHS /usr/local/cuda/bin)
  if(EVS_NVCC)
    set(ENV{CUDACXX} ${EVS_NVCC})
  endif()
endif()
if(CMAKE_CUDA_COMPILER OR DEFINED ENV{CUDACXX})
  include(CheckLanguage)
  check_language(CUDA)
endif()
if(NOT CMAKE_CUDA_COMPILER)
  message(STATUS "No working CUDA compiler: building without the cuda back end")
  return()
endif()

# The version comes first, since enabling a compiler for an architecture that it lacks ends the whole build.
execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --version OUTPUT_VARIABLE banner ERROR_QUIET)
if(banner MATCHES "release ([0-9]+)" AND CMAKE_MATCH_1 LESS 12)
  message(STATUS "CUDA ${CMAKE_MATCH_1} is older than 12: building without the cuda back end")
  return()
endif()

if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --list-gpu-code OUTPUT_VARIABLE known ERROR_QUIET)
  set(architectures 75-real 80-real 86-real 90)
  foreach(optional 60 70 100 120)
    if(known MATCHES "sm_${optional}")
      list(APPEND architectures ${optional}-real)
    endif()
  endforeach()
  # sm_89 runs the code for sm_86, and the PTX for sm_90 serves whatever comes later.
  set(CMAKE_CUDA_ARCHITECTURES ${architectures} CACHE STRING "CUDA architectures")
endif()
enable_language(CUDA)
find_package(CUDAToolkit 12 QUIET)
if(NOT TARGET CUDA::cublas OR NOT TARGET CUDA::cusolver)
  message(STATUS "No CUDA 12 or later with cuBLAS and cuSOLVER: building without the cuda back end")
  return()
endif()

set(cuda_module evanscan_cuda)
add_library(evanscan_cuda MODULE kernels/cuda/module.cu)
# cuBLAS and cuSOLVER give only their headers. They are loaded at run time, if they are there.
target_link_libraries(evanscan_cuda PRIVATE CUDA::toolkit ${CMAKE_DL_LIBS})
target_compile_options(evanscan_cuda PRIVATE --threads=0 -Xcompiler=-Wall,-Wextra
  $<$<BOOL:${EVS_WERROR}>:-Werror=all-warnings -Xcompiler=-Werror>)
# CMake leaves the toolkit's folder out of the RUNPATH by itself, as one that the compiler implies. A wheel looks
# first where NVIDIA's pip packages put the libraries, for CUDA 13 and for 12.
set(search_path ${CUDAToolkit_LIBRARY_DIR})
if(SKBUILD)
  list(PREPEND search_path $ORIGIN/../nvidia/cu13/lib $ORIGIN/../nvidia/cublas/lib $ORIGIN/../nvidia/cusolver/lib)
  list(APPEND search_path /usr/local/cuda/lib64)
endif()
set_target_properties(evanscan_cuda PROPERTIES CUDA_STANDARD 14 CUDA_VISIBILITY_PRESET hidden
  INSTALL_RPATH "${search_path}" BUILD_WITH_INSTALL_RPATH ON)
