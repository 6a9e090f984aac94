# What differs between linkers: how to export the API alone, and how a binary names its own folder.
if(APPLE)
  set(export_only_the_api LINKER:-exported_symbol,_evs_*)
  set(own_folder @loader_path)
else()
  set(export_only_the_api LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map)
  set(own_folder $ORIGIN)
endif()
