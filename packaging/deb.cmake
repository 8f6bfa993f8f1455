# The Debian package that scripts/deb builds.

if(NOT CMAKE_INSTALL_PREFIX STREQUAL "/usr") # the Python folder is chosen for the prefix
    return()
endif()

string(REGEX MATCH "[0-9]+$" python_minor ${python_version})
math(EXPR next_minor "${python_minor} + 1")

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-cycloeq project" CACHE STRING "The package's maintainer")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Self-locking receivers for blind, semi-blind and trained links and for ATSC,
as GNU Radio blocks and as the cycloeq command.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio, libopenblas0-pthread | libopenblas0, python3 (>= ${python_version}~), \
python3 (<< 3.${next_minor}), python3-matplotlib, python3-numpy, python3-scipy, \
python3-soundfile, python3-threadpoolctl")
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gir1.2-gtk-3.0")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, gr-osmosdr")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/postinst ${CMAKE_CURRENT_LIST_DIR}/prerm)
include(CPack)
