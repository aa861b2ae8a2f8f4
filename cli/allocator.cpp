// Only the programs have this file, and only where mimalloc is found. Linking it replaces malloc.

#include <mimalloc.h>
#include <sys/resource.h>

#include <new>

namespace {

/// Otherwise each matrix of a large circuit is handed back to the system, and costs its page faults anew. It is only
/// address space, but that may be capped too.
[[gnu::constructor]] void reserve_address_space() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY)
    mi_reserve_os_memory(std::size_t{2} << 30U, true, false);
}

void* checked(void* memory) {
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

}  // namespace

// When memory runs out, mimalloc's own would abort.
void* operator new(std::size_t size) { return checked(mi_malloc(size)); }
void* operator new[](std::size_t size) { return checked(mi_malloc(size)); }
void* operator new(std::size_t size, std::align_val_t alignment) {
  return checked(mi_malloc_aligned(size, static_cast<std::size_t>(alignment)));
}
