# SPDX-License-Identifier: GPL-3.0-or-later
install(FILES
    underlay_allocator.block.yml
    underlay_base_station.block.yml
    underlay_base_station_link.block.yml
    underlay_bernstein_bounds.block.yml
    underlay_burst_timer.block.yml
    underlay_channel_simulator.block.yml
    underlay_frame.block.yml
    underlay_interference_meter.block.yml
    underlay_live_view.block.yml
    underlay_lte_estimator.block.yml
    underlay_lte_source.block.yml
    underlay_ofdma_rx.block.yml
    underlay_ofdma_tx.block.yml
    underlay_packet_sink.block.yml
    underlay_packet_source.block.yml
    underlay_pilot_clock.block.yml
    underlay_pilot_estimator.block.yml
    underlay_pilot_source.block.yml
    underlay_station.block.yml
    underlay_user.block.yml
    underlay_user_link.block.yml
    underlay_usrp_monitor.block.yml
    DESTINATION ${blocks_dir})
