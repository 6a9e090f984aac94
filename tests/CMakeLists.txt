pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
pkg_check_modules(BLAS REQUIRED IMPORTED_TARGET blas)

add_library(evs_test_support STATIC support.c cuda_support.c)
target_compile_definitions(evs_test_support PRIVATE DATA_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}/data")
target_link_libraries(evs_test_support PUBLIC evs_inside PkgConfig::CMOCKA)

foreach(name api boundary cuda cuda_plans cuda_systems detonations gases input matching models numerics plans profile properties reference systems track zeros)
  add_executable(test_${name} test_${name}.c)
  target_link_libraries(test_${name} PRIVATE evs_test_support)
  add_test(NAME ${name} COMMAND test_${name})
  # Tests run side by side, and each asks for more threads where that is the point.
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "OMP_NUM_THREADS=1")
endforeach()
target_link_libraries(test_input PRIVATE evs_front)
target_link_options(test_api PRIVATE -Wl,--wrap=aligned_alloc,--wrap=realloc)
set_tests_properties(boundary cuda cuda_plans PROPERTIES COST 100)

# The real CUDA sources, compiled for the host. It is never installed.
enable_language(CXX)
file(GLOB emulator_sources CONFIGURE_DEPENDS emulator/*.cpp emulator/ptx/*.cpp)
add_library(evs_emulator MODULE ${emulator_sources})
set_source_files_properties(emulator/module.cpp emulator/libraries.cpp PROPERTIES
  INCLUDE_DIRECTORIES ${CMAKE_CURRENT_SOURCE_DIR}/emulator)
target_link_libraries(evs_emulator PRIVATE evs_options PkgConfig::NUMERICS PkgConfig::BLAS ${CMAKE_DL_LIBS})
set_target_properties(evs_emulator PROPERTIES CXX_STANDARD 14 CXX_VISIBILITY_PRESET hidden)

# nvcc's own code for the kernels, which the emulator can run too.
if(cuda_module)
  file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/kernels/*)
  add_custom_command(OUTPUT module.ptx DEPENDS ${kernel_sources} COMMAND ${CMAKE_CUDA_COMPILER} -O3 -DNDEBUG -std=c++14
    -arch=sm_80 -ptx ${PROJECT_SOURCE_DIR}/kernels/cuda/module.cu -o module.ptx)
  add_custom_target(evs_ptx ALL DEPENDS module.ptx)
endif()

# These tests run under the emulator, and again on a real GPU.
foreach(name cuda cuda_plans cuda_systems)
  set_property(TEST ${name} APPEND PROPERTY ENVIRONMENT EVANSCAN_CUDA_MODULE=$<TARGET_FILE:evs_emulator>)
  add_test(NAME ${name}_on_gpu COMMAND test_${name} gpu)
  set_tests_properties(${name}_on_gpu PROPERTIES SKIP_RETURN_CODE 77)
  if(cuda_module)
    set_property(TEST ${name}_on_gpu APPEND PROPERTY ENVIRONMENT EVANSCAN_CUDA_MODULE=$<TARGET_FILE:evanscan_cuda>)
  endif()
endforeach()
