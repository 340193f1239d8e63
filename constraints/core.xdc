# Vivado timing constraints for a plh core built on its own (synth_design -mode out_of_context).
# Inside a design, the clock that drives aclk is enough: there is no false or multicycle path.
set period_ns 8.000
create_clock -name aclk -period $period_ns [get_ports aclk]

# Leave a quarter of the period to the logic outside each port.
set outside_ns [expr {$period_ns / 4}]
set inputs {aresetn s_axis_tvalid s_axis_tdata* s_axis_tuser m_axis_tready}
set_input_delay -clock aclk $outside_ns [get_ports $inputs]
set_output_delay -clock aclk $outside_ns [all_outputs]
