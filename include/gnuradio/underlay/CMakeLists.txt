# SPDX-License-Identifier: GPL-3.0-or-later
install(FILES
    api.h
    bernstein_bounds_block.h
    burst_timer.h
    channel_settings.h
    channel_simulator.h
    delay_profile.h
    frame.h
    interference_meter.h
    link_budget.h
    lte_estimator.h
    lte_source.h
    ofdma_rx.h
    ofdma_tx.h
    packet_sink.h
    packet_source.h
    pilot_clock.h
    pilot_estimator.h
    pilot_source.h
    usrp_monitor.h
    DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/gnuradio/underlay)
