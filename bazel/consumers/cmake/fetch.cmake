include(FetchContent)
FetchContent_Declare(fbf GIT_REPOSITORY file:///path/to/fbf GIT_TAG main)
FetchContent_MakeAvailable(fbf)
