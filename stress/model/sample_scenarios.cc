// A profile is read while samples come and go.

#include <cstddef>

#include "lib/profile/sample_table.h"
#include "lib/profile/site_table.h"
#include "stress/model/checker/checker.h"

namespace fbf::model {
namespace {

using internal::profile::Sample;
using internal::profile::SampleTable;

// Only their addresses matter.
constexpr char kBlocks[2] = {};

// Each field has the same number, so a mixture of two samples shows.
void insert(SampleTable& table, const void* block, size_t number) {
  require(
      table.insert(block, {number, static_cast<double>(number), {1, {number}}}),
      "a sample finds no room");
}

size_t count_whole_samples(const SampleTable& table) {
  Sample samples[2];
  const size_t count = table.copy_to(samples, 2);
  for (size_t index = 0; index < count; ++index) {
    const Sample& sample = samples[index];
    require(
        sample.size != 0 && sample.blocks == static_cast<double>(sample.size) &&
            sample.stack.depth == 1 && sample.stack.frames[0] == sample.size,
        "a sample is torn");
  }
  return count;
}

SCENARIO(FirstSamplesOfAProcess) {
  SampleTable table = {};
  race({2, 1},
       {[&] { insert(table, &kBlocks[0], 1); },
        [&] { insert(table, &kBlocks[1], 2); }},
       [&] { require(count_whole_samples(table) == 2, "a sample is lost"); });
}

SCENARIO(TwoSamplesOfOneSiteRaceAReader) {
  internal::profile::SiteTable table = {};
  const auto add = [&] { table.add({8, 1, {1, {7}}}); };
  const auto read_blocks = [&] {
    Sample sites[2];
    const size_t count = table.copy_to(sites, 2);
    require(count <= 1, "a site is listed twice");
    require(count == 0 || sites[0].stack.depth == 0 ||
                sites[0].stack.frames[0] == 7,
            "a stack is torn");
    return count == 0 ? 0 : sites[0].blocks;
  };
  race({2, 1}, {add, add, [&] { read_blocks(); }},
       [&] { require(read_blocks() == 2, "a sample is lost"); });
}

SCENARIO(FirstSampleRacesAReader) {
  SampleTable table = {};
  race(
      {1, 1},
      {[&] { insert(table, kBlocks, 1); }, [&] { count_whole_samples(table); }},
      [] {});
}

SCENARIO(ReuseOfACellRacesAReader) {
  SampleTable table = {};
  insert(table, kBlocks, 1);
  const auto replace = [&] {
    table.hold(kBlocks).erase();
    insert(table, kBlocks, 2);
  };
  race({2, 1}, {replace, [&] { count_whole_samples(table); }},
       [&] { require(count_whole_samples(table) == 1, "a sample is lost"); });
}

}  // namespace
}  // namespace fbf::model
