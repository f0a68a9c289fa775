// SPDX-License-Identifier: GPL-3.0-or-later
#include "sensing/lte/crs_modes.h"

#include "frame/paths/path_algebra.h"

#include <algorithm>
#include <numeric>

namespace gr::underlay::phy::lte {
namespace {

/// What the modes leave out may have this share of the noise in one mode. It counts as error.
constexpr double left_out_noise_share = 0.05;
/// But never more than this share of the channel, in case the noise falls.
constexpr double left_out_channel_share = 1e-3;
/// A column with less than this share of the energy is lost in rounding.
constexpr double least_column_share = 1e-13;

/// A matrix as basis * coordinates, by Gram-Schmidt with column pivoting. It stops early, so its
/// time grows only in proportion to the rank.
struct ColumnSpan {
    ColumnSpan(Eigen::MatrixXcd rest, double tolerance, Eigen::Index most) {
        most = std::min({most, rest.rows(), rest.cols()});
        basis.resize(rest.rows(), most);
        coordinates.resize(most, rest.cols());
        Eigen::VectorXd energies = rest.colwise().squaredNorm();
        tolerance = std::max(tolerance, least_column_share * energies.sum());
        Eigen::Index rank = 0;
        for (; rank < most && (rank == 0 || energies.sum() > tolerance); ++rank) {
            Eigen::Index pivot = 0;
            const double length = std::sqrt(energies.maxCoeff(&pivot));
            pivots.push_back(pivot);
            basis.col(rank) = rest.col(pivot) / length;
            for (Eigen::Index column = 0; column < rest.cols(); ++column) {
                coordinates(rank, column) = basis.col(rank).dot(rest.col(column));
                rest.col(column) -= coordinates(rank, column) * basis.col(rank);
                energies[column] = rest.col(column).squaredNorm();
            }
        }
        basis.conservativeResize(Eigen::NoChange, rank);
        coordinates.conservativeResize(rank, Eigen::NoChange);
        left_out = energies.sum();
    }

    /// Each column as a combination of the pivots' columns, by back substitution.
    Eigen::MatrixXcd from_pivots() const {
        Eigen::MatrixXcd result = coordinates;
        for (Eigen::Index row = result.rows() - 1; row >= 0; --row) {
            for (Eigen::Index later = row + 1; later < result.rows(); ++later) {
                result.row(row) -= coordinates(row, pivots[later]) * result.row(later);
            }
            result.row(row) /= coordinates(row, pivots[row]).real();
        }
        return result;
    }

    Eigen::MatrixXcd basis, coordinates;
    std::vector<Eigen::Index> pivots;
    double left_out;
};

/// Every product of matrices comes here, which halves the time to compile this file.
Eigen::MatrixXcd times(const Eigen::MatrixXcd& left, const Eigen::MatrixXcd& right) {
    return left * right;
}

/// The eigenvectors of M M^H.
Eigen::MatrixXcd row_modes(const Eigen::MatrixXcd& matrix, std::vector<double>& energies) {
    Eigen::MatrixXcd vectors = times(matrix, matrix.adjoint());
    energies = paths::diagonalise(vectors.data(), static_cast<int>(vectors.rows()));
    return vectors;
}

} // namespace

Eigen::MatrixXcd path_responses(const std::vector<int>& bins, const std::vector<int>& delays,
                                double period) {
    Eigen::MatrixXcd responses(bins.size(), delays.size());
    for (Eigen::Index path = 0; path < responses.cols(); ++path) {
        const double slope = -2 * M_PI * delays[path] / period;
        const std::complex<double> step = std::polar(1.0, slope);
        std::complex<double> value;
        for (Eigen::Index n = 0; n < responses.rows(); ++n) {
            const bool follows = n > 0 && bins[n] == bins[n - 1] + 1;
            value = follows ? value * step : std::polar(1.0, slope * bins[n]);
            responses(n, path) = value;
        }
    }
    return responses;
}

LeadingModes::LeadingModes(const Eigen::MatrixXcd& matrix, double tolerance, Eigen::Index most) {
    const ColumnSpan span(matrix, tolerance / 2, matrix.rows());
    std::vector<double> values;
    const Eigen::MatrixXcd turn = row_modes(span.coordinates, values);
    Eigen::Index kept = turn.cols();
    for (double spare = tolerance - span.left_out;
         kept > 1 && (kept > most || values[kept - 1] < spare); --kept) {
        spare -= values[kept - 1];
    }
    vectors = times(span.basis, turn.leftCols(kept));
    energies = Eigen::Map<const Eigen::VectorXd>(values.data(), kept);
}

// The paths' amplitudes are the profile's times z, which is white.
CrsModes::CrsModes(const Profile& profile, const Eigen::MatrixXcd& observed,
                   const std::vector<int>& bins, int period, double noise) {
    const auto size = static_cast<double>(bins.size());
    const auto positions = static_cast<double>(observed.rows());
    const double tolerance =
        std::min(left_out_noise_share * noise / positions, left_out_channel_share);
    const Eigen::MatrixXcd seen = observed * profile.amplitudes.asDiagonal();
    d_observed = LeadingModes(seen, tolerance * positions, observed.rows());
    const Eigen::ArrayXd energies = d_observed.energies;
    const Eigen::VectorXd per_length = energies.rsqrt();
    const Eigen::MatrixXcd z_of_observed =
        times(seen.adjoint(), d_observed.vectors) * per_length.asDiagonal();

    const ColumnSpan band(path_responses(bins, profile.delays, period) *
                              profile.amplitudes.asDiagonal(),
                          tolerance * size, paths::most_paths);
    d_left_out = band.left_out / size;
    auto own = std::make_shared<paths::Paths>();
    Eigen::MatrixXcd amplitudes_of_z = band.from_pivots();
    for (Eigen::Index path = 0; path < amplitudes_of_z.rows(); ++path) {
        const Eigen::Index pivot = band.pivots[path];
        amplitudes_of_z.row(path) *= profile.amplitudes[pivot];
        own->delays.push_back((profile.delays[pivot] % period + period) % period);
        own->powers.push_back(amplitudes_of_z.row(path).squaredNorm());
    }
    d_to_amplitudes = times(amplitudes_of_z, z_of_observed) * per_length.asDiagonal();

    // Any orthonormal basis of the part of z that shows in the band diagonalises the channel's
    // covariance. The eigenvectors of what the observation explains diagonalise the error's too.
    const Eigen::MatrixXcd shown =
        ColumnSpan(band.coordinates.adjoint(), 0, paths::most_paths).basis;
    const Eigen::VectorXd explained = (energies / (energies + noise)).sqrt();
    std::vector<double> unused;
    const Eigen::MatrixXcd z_of_reported = times(
        shown, row_modes(times(shown.adjoint(), z_of_observed) * explained.asDiagonal(), unused));
    const Eigen::VectorXd powers =
        times(band.coordinates, z_of_reported).colwise().squaredNorm() / size;
    const Eigen::MatrixXcd mixing = times(amplitudes_of_z, z_of_reported);
    const Eigen::MatrixXd shares = times(z_of_reported.adjoint(), z_of_observed).cwiseAbs2();

    std::vector<Eigen::Index> order(powers.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](auto a, auto b) { return powers[a] > powers[b]; });
    d_powers.resize(powers.size());
    d_shares.resizeLike(shares);
    for (Eigen::Index mode = 0; mode < powers.size(); ++mode) {
        d_powers[mode] = powers[order[mode]];
        d_shares.row(mode) = shares.row(order[mode]);
        for (Eigen::Index path = 0; path < mixing.rows(); ++path) {
            own->mixing.push_back(mixing(path, order[mode]) / std::sqrt(d_powers[mode]));
        }
    }
    d_unseen = (1 - d_shares.rowwise().sum().array()).max(0);
    d_paths = std::move(own);
}

void CrsModes::report(const Eigen::VectorXcd& inside, const Eigen::VectorXd& error, double level,
                      double excess, paths::PathEstimate& result) const {
    result.paths = d_paths;
    result.amplitudes.clear();
    for (Eigen::Index path = 0; path < d_to_amplitudes.rows(); ++path) {
        result.amplitudes.emplace_back(
            d_to_amplitudes.row(path).transpose().cwiseProduct(inside).sum());
    }
    const double further = (excess + level * d_left_out) / d_powers.sum();
    result.error_power.clear();
    result.channel_power.clear();
    for (Eigen::Index mode = 0; mode < d_powers.size(); ++mode) {
        const double share = d_shares.row(mode).dot(error) + d_unseen[mode];
        result.error_power.push_back(d_powers[mode] * (level * share + further));
        result.channel_power.push_back(d_powers[mode] * (level * std::max(share, 1.0) + further));
    }
}

} // namespace gr::underlay::phy::lte
