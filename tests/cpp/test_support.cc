// SPDX-License-Identifier: GPL-3.0-or-later
#include "check.h"
#include "support/change_test.h"
#include "support/sample_store.h"

namespace
{

void the_store_blanks_faults_and_keeps_offsets()
{
    std::vector<samples> y = {noise(5000), noise(5000)}, expected = y;
    const int64_t nan = draw(0, 2000), spike = draw(2200, 4999), dropped = draw(0, 2000);
    y[0][nan] = NAN, y[1][spike] = 1e3f;
    expected[0][nan] = expected[1][spike] = 0;

    std::vector<int64_t> faults;
    sample_store store(2, [&](int64_t offset, const char*) { faults.push_back(offset); });
    in_pieces(5000, [&](size_t first, size_t count) {
        store.push({y[0].data() + first, y[1].data() + first}, count);
        CHECK(store.end() + 128 > int64_t(first + count));
        store.drop_before(dropped);
    });
    store.finish();
    CHECK(store.begin() == dropped && store.end() == 5000);
    CHECK((faults == std::vector{nan, spike}));
    for (const size_t antenna : {0, 1})
        CHECK(std::equal(expected[antenna].begin() + 2000, expected[antenna].end(),
                         store.at(antenna, 2000)));
}

void a_rise_is_found_and_dated()
{
    change_test test(0.5f, 10);
    CHECK(!test.add(0, 1000) && !test.add(5) && !test.add(0, 9) && test.age() == 0);
    CHECK(!test.add(1, 20) && test.add(1) && test.age() == 21);
    test.reset();
    CHECK(!test.add(1) && test.age() == 1 && test.add(NAN));
}

} // namespace

int main()
{
    on_every_isa(20, the_store_blanks_faults_and_keeps_offsets);
    a_rise_is_found_and_dated();
}
