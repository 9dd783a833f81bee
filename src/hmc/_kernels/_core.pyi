from hmc._kernels.interface import Kernels

_kernels: Kernels

def select_instruction_set(name: str) -> None: ...

instruction_sets = _kernels.instruction_sets
instruction_set = _kernels.instruction_set
arithmetic = _kernels.arithmetic
parse_rows = _kernels.parse_rows
plain_lines = _kernels.plain_lines
format_rows = _kernels.format_rows
normal_quantiles = _kernels.normal_quantiles
normal_draws = _kernels.normal_draws
expand = _kernels.expand
feature_means = _kernels.feature_means
displace = _kernels.displace
add_product = _kernels.add_product
pair_sums = _kernels.pair_sums
calibration_residuals = _kernels.calibration_residuals
shape_residuals = _kernels.shape_residuals
match_residuals = _kernels.match_residuals
descend = _kernels.descend
anneal = _kernels.anneal
accumulate = _kernels.accumulate
accumulate_replicas = _kernels.accumulate_replicas
write_replicas = _kernels.write_replicas
interpolate = _kernels.interpolate
mark_rows = _kernels.mark_rows
PointValues = _kernels.PointValues
PointCoupling = _kernels.PointCoupling
ErrorFormulas = _kernels.ErrorFormulas

class MemberCalls: ...
class LhapdfCalls(MemberCalls): ...
