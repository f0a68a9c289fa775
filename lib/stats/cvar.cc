// SPDX-License-Identifier: GPL-3.0-or-later
#include "stats/cvar.h"

#include "stats/marcum.h"
#include "stats/rice.h"

#include <stdexcept>

namespace gr::underlay::stats {
namespace {

RiceTableCache::Table make_cvar_table(double outage) {
    constexpr double knee = 1.5; // there is no kink: this only puts more pieces at small a
    return std::make_shared<RiceTable>(knee, [=](double a) {
        const double excess =
            rice::truncated_moments(a, marcum_q_inverse(a, outage), HUGE_VAL).mean;
        return RiceTable::Values{excess / RicePoint::of_rice(a).unit};
    });
}

} // namespace

void write_cvar(const Estimates& gains, double outage, double* out) {
    if (!(outage > 0 && outage < 1)) {
        throw std::invalid_argument("outage must lie strictly between 0 and 1");
    }
    static RiceTableCache cache(make_cvar_table);
    cache.get(outage)->look_up(gains,
                               [=](std::size_t i, double gain, double unit, const auto& values) {
                                   out[i] = gain + unit * values[0];
                               });
}

} // namespace gr::underlay::stats
