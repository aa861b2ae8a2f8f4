#include "netlist/text/checksum.hpp"

#include <fmt/core.h>
#include <nettle/sha2.h>

#include <array>

namespace setspice::netlist {

std::string checksum_of(std::string_view bytes) {
  sha256_ctx state{};
  sha256_init(&state);
  sha256_update(&state, bytes.size(), static_cast<const std::uint8_t*>(static_cast<const void*>(bytes.data())));
  std::array<std::uint8_t, SHA256_DIGEST_SIZE> digest{};
  sha256_digest(&state, digest.size(), digest.data());
  std::string text;
  for (const std::uint8_t byte : digest) text += fmt::format("{:02x}", byte);
  return text;
}

}  // namespace setspice::netlist
