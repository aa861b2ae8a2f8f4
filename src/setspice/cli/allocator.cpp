// Only the programs have this file, and only where mimalloc is found. Linking it replaces malloc.

#include <mimalloc.h>
#include <sys/resource.h>

namespace {

/// Otherwise each matrix of a large circuit is handed back to the system, and costs its page faults anew. It is only
/// address space, but that may be capped too.
[[gnu::constructor]] void reserve_address_space() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY)
    mi_reserve_os_memory(std::size_t{2} << 30U, true, false);
}

}  // namespace
