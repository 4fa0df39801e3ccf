-- Every spelling of an ice class in the register and in AIS.
SELECT ice_class FROM register WHERE ice_class IS NOT NULL
UNION
SELECT ice_class FROM track_statics WHERE ice_class IS NOT NULL
