#!/bin/sh
# Has a release train a model of each family, and stores each model with what that release predicts from it.
# TestStoredModelsPredictWhatTheirReleaseDid in internal/compat then holds every later build to those predictions.
#
# $1 is the release's binary. $2 is the release's folder, internal/compat/testdata/models-RELEASE, which must
# already hold the tables train.csv and new.csv. A stored model is never replaced.
set -eu
reprise=$1 release=$2

# The columns of train.csv that are not features. Each model ignores those that its flags do not name.
not_features="weight log_exposure visits clinic entry score rating churned tier claims cost payout purchases months died"

# store NAME FLAG... writes NAME/model.json, and NAME/TYPE.csv for each type of prediction that the model gives.
store() {
	folder=$release/$1
	shift
	[ ! -d "$folder" ] || return 0
	ignored=
	for column in $not_features; do
		case " $(echo "$*" | tr , ' ') " in
		*" $column "*) ;;
		*) ignored=${ignored:+$ignored,}$column ;;
		esac
	done
	mkdir "$folder"
	# A light penalty leaves most features in the model, so that a fault in coding any column changes a prediction.
	"$reprise" train "$release/train.csv" --ignore "$ignored" --folds 3 --l1-ratio 0.3 --lambdas 0.03,0.02 \
		-o "$folder/model.json" "$@" >/dev/null
	for type in value class probability link risk survival; do
		times=
		[ $type != survival ] || times=--times=0.5,4,10,25,1000
		if ! refusal=$("$reprise" predict "$folder/model.json" "$release/new.csv" --type $type $times -o "$folder/$type.csv" 2>&1); then
			case $refusal in
			*"gives no $type"*) ;;
			*) echo "$refusal" >&2 && exit 1 ;;
			esac
		fi
	done
}

store squared --target score --loss squared --weights weight
store squared-relaxed --target score --loss squared --relax --blend 0.25
store logistic --target churned --loss logistic
store multinomial --target tier --loss multinomial
store poisson --target claims --loss poisson --offset log_exposure
store huber --target score --loss huber
store squared-hinge --target churned --loss squared-hinge
store hinge --target churned --loss hinge
store absolute --target score --loss absolute
store quantile --target score --loss quantile --quantile 0.8
store gamma --target cost --loss gamma --offset log_exposure
store tweedie --target payout --loss tweedie --tweedie-power 1.3 --offset log_exposure
store binomial --target purchases --loss binomial --trials visits
store cox --target months --loss cox --event died --entry entry --strata clinic
store cox-breslow --target months --loss cox --event died --ties breslow --offset log_exposure
store multi-task --targets score,rating
store negative-binomial --target claims --loss negative-binomial --dispersion 0.6 --offset log_exposure
