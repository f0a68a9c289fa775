// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

/// A link may have hundreds of estimators, which need the same tables, FFT plans and work space.
namespace gr::underlay::phy {

/// The bytes of all that an object is made from.
template <typename T, typename... Numbers>
std::string sharing_key(const std::vector<T>& values, Numbers... numbers) {
    std::string key;
    (key.append(reinterpret_cast<const char*>(&numbers), sizeof numbers), ...);
    const auto* bytes = reinterpret_cast<const char*>(values.data());
    return key.append(bytes, bytes + values.size() * sizeof(T));
}

/// Equal objects that keep nothing from one use to the next, and are borrowed for each use.
template <typename T>
class SharedPool {
public:
    /// Adds an object to the pool of this \p key, unless that has enough for all processors.
    /// Objects are made only here, because planning an FFT would hold up a running link.
    template <typename... Arguments>
    static std::shared_ptr<SharedPool> join(const std::string& key, const Arguments&... arguments) {
        // More than one each, since a borrower may be preempted.
        static const std::size_t enough = 2 * std::max(std::thread::hardware_concurrency(), 2U);
        auto pool = named(key);
        std::unique_lock lock(pool->d_mutex);
        if (pool->d_all.size() < enough) {
            lock.unlock();
            auto object = std::make_unique<T>(arguments...);
            lock.lock();
            pool->d_all.push_back(std::move(object));
            pool->d_idle.push_back(pool->d_all.back().get());
        }
        return pool;
    }

    /// Waits for an idle object, and takes the one used last, which may still be in the cache.
    auto borrow() {
        const auto give_back = [this](T* object) {
            const std::lock_guard lock(d_mutex);
            d_idle.push_back(object);
            d_returned.notify_one();
        };
        std::unique_lock lock(d_mutex);
        d_returned.wait(lock, [this] { return !d_idle.empty(); });
        T* object = d_idle.back();
        d_idle.pop_back();
        return std::unique_ptr<T, decltype(give_back)>(object, give_back);
    }

private:
    /// The pool of this \p key if anyone still holds it, or else an empty one.
    static std::shared_ptr<SharedPool> named(const std::string& key) {
        static std::mutex mutex;
        static std::map<std::string, std::weak_ptr<SharedPool>> known;
        const std::lock_guard lock(mutex);
        for (auto entry = known.begin(); entry != known.end();) {
            entry = entry->second.expired() ? known.erase(entry) : std::next(entry);
        }
        std::weak_ptr<SharedPool>& entry = known[key];
        std::shared_ptr<SharedPool> pool = entry.lock();
        if (!pool) {
            entry = pool = std::make_shared<SharedPool>();
        }
        return pool;
    }

    std::mutex d_mutex;
    std::condition_variable d_returned;
    std::vector<std::unique_ptr<T>> d_all;
    std::vector<T*> d_idle;
};

} // namespace gr::underlay::phy
