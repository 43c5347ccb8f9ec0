from tsfast.kernels.neighbors import neighbors
from tsfast.kernels.parallel import info, threads
from tsfast.kernels.embedding import embed, select_delay, select_dim
from tsfast import datasets
from tsfast.models.analog import Analog
from tsfast.models.naive import Naive
from tsfast.evaluation.backtest import backtest
from tsfast.evaluation.backtest import Backtest
