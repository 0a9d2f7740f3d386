// The limits of cgroups, read from files like the kernel's.

#include "lib/os/cgroup.h"

#include <cerrno>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>

#include "gtest/gtest.h"

namespace fbf::internal::os {
namespace {

constexpr uint64_t kNone = UINT64_MAX;

class Cgroup : public testing::Test {
 protected:
  ~Cgroup() override { std::filesystem::remove_all(top_); }

  void write(const std::string& name, const std::string& line) {
    const std::filesystem::path path = top_ + name;
    std::filesystem::create_directories(path.parent_path());
    std::ofstream(path, std::ios::app) << line << '\n';
  }

  // `kind` is the type, the source and the options.
  void mount(const std::string& root, const std::string& folder,
             const std::string& kind) {
    write("/mountinfo", "35 24 0:30 " + root + " " + top_ + folder +
                            " rw,nosuid shared:9 - " + kind);
  }

  uint64_t limit() const {
    return cgroup_memory_limit((top_ + "/cgroup").c_str(),
                               (top_ + "/mountinfo").c_str());
  }

 private:
  const std::string top_ = testing::TempDir() + "/cgroups";
};

TEST_F(Cgroup, TheLowestOfThoseAboveCounts) {
  write("/cgroup", "0::/pods/pod/service");
  mount("/", "/v2", "cgroup2 cgroup2 rw");
  write("/v2/pods/pod/service/memory.max", "max");
  EXPECT_EQ(limit(), kNone);
  write("/v2/pods/memory.max", "9000");
  EXPECT_EQ(limit(), 9000U);
  write("/v2/pods/pod/memory.max", "5000");
  write("/v2/pods/other/memory.max", "10");
  write("/memory.max", "10");  // Outside the mount.
  EXPECT_EQ(limit(), 5000U);
}

TEST_F(Cgroup, ANamespaceShowsItsOwnAsTheRoot) {
  write("/cgroup", "0::/");
  mount("/", "/v2", "cgroup2 cgroup2 rw");
  write("/v2/memory.max", "7000");
  EXPECT_EQ(limit(), 7000U);
}

TEST_F(Cgroup, Version1IsFoundAmongOtherControllers) {
  write("/cgroup", "5:cpu,cpuacct:/wrong\n4:blkio,memory:/box/job\n0::/box");
  mount("/", "/cpu", "cgroup cgroup rw,cpu,cpuacct");
  mount("/", "/unified", "cgroup2 cgroup2 rw");
  mount("/", "/v1", "cgroup cgroup rw,blkio,memory");
  write("/cpu/box/job/memory.limit_in_bytes", "10");
  write("/v1/wrong/memory.limit_in_bytes", "10");
  write("/v1/box/job/memory.limit_in_bytes", "9223372036854771712");
  write("/v1/box/memory.limit_in_bytes", "6000");
  EXPECT_EQ(limit(), 6000U);
}

TEST_F(Cgroup, AContainerMayHaveOnlyItsOwnPartMounted) {
  write("/cgroup", "4:memory:/docker/abc/inner");
  mount("/docker/ab", "/other", "cgroup cgroup rw,memory");
  mount("/docker/abc", "/with\\040space", "cgroup cgroup rw,memory");
  write("/other/memory.limit_in_bytes", "10");
  write("/with space/memory.limit_in_bytes", "8000");
  write("/with space/inner/memory.limit_in_bytes", "4000");
  EXPECT_EQ(limit(), 4000U);
}

TEST_F(Cgroup, WhatCannotBeReadIsNoLimit) {
  errno = EDOM;
  EXPECT_EQ(limit(), kNone);
  EXPECT_EQ(errno, EDOM);
  write("/cgroup", "nonsense\n\n0::/job");
  write("/mountinfo", "nonsense\n" + std::string(100'000, 'x'));
  EXPECT_EQ(limit(), kNone);
  mount("/", "/v2", "cgroup2 cgroup2 rw");
  write("/v2/job/memory.max", "-12");
  EXPECT_EQ(limit(), kNone);
  write("/v2/memory.max", "3000");
  EXPECT_EQ(limit(), 3000U);
}

}  // namespace
}  // namespace fbf::internal::os
