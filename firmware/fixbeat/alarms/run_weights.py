from fixbeat.network import pack
WEIGHTS = pack([23,1,2]+[1]*28)
